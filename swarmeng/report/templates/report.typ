// A report. Its content comes from report.json as data, and so is never markup.

#import "blocks.typ": blue, green, grey, red, badge, prepared, text-width
#import "page_one.typ": at-most, page-one
#import "pages.typ": balanced-pages, page-height

#let report = json("report.json")

#set document(title: report.title, keywords: "swarmeng")
#set text(font: report.fonts, size: 8.2pt, lang: "en")
#set par(leading: 0.55em, spacing: 0pt)
#set block(spacing: 0pt)
#show raw: set text(font: ("DejaVu Sans Mono", ..report.fonts), size: 7.4pt)
#set page(
  paper: "a4",
  margin: (x: (210mm - text-width) / 2, top: 14mm, bottom: 283mm - page-height),
  footer: context {
    set text(size: 7pt, fill: grey)
    grid(
      columns: (1fr, auto, auto),
      column-gutter: 16pt,
      report.reference, report.footer, [Page #counter(page).display("1 of 1", both: true)],
    )
  },
)
#show heading.where(level: 1): it => block(
  width: 100%, inset: (bottom: 3.5pt), stroke: (bottom: 0.6pt + blue), text(size: 10.5pt, fill: blue, it.body),
)
#show heading.where(level: 2): it => block(text(size: 8.4pt, it.body))

// A long formula, path or digest has no spaces, and would run off the page.
#show regex("\S{36,}"): it => it.text.clusters().map(box).join()

// A number stays on one line with its unit.
#show regex("[\d.,]*\d(e-?\d+)? (%|km²/s²|(km/s|m/s|km|kg|min|ms|[mshdN])\b)"): box

#let long-title = 90 // characters, from which a title is set smaller
#let head-share = 20% // of the page: the most for the title with its block, and for the verdict
#let full-enough = 85% // of page one; if its own content fills less, the rest of the report starts on it

#let title-block() = {
  let field(name, value) = stack(spacing: 4pt, text(size: 6.6pt, fill: grey, name), value)
  let boxes = grid.with(inset: 4.5pt, stroke: 0.5pt + luma(150))
  boxes(
    columns: report.title_block.map(((name, _)) => if name in ("Project", "Author") { 2fr } else { 1fr }),
    ..report.title_block.map(((name, value)) => field(name, strong(value))),
  )
  boxes(columns: (2fr, 2fr, 2fr), rows: 10mm, ..report.signatures.map(name => field(name, none)))
}

#let head = {
  block(text(size: if report.title.len() > long-title { 11pt } else { 15pt }, weight: "bold", report.title))
  if report.title_block != () { block(inset: (top: 9pt), title-block()) }
}

#let verdict = block(inset: (top: 9pt), block(
  width: 100%, inset: (x: 9pt, y: 7pt),
  fill: rgb(if report.passed { "#eaf6f0" } else { "#fdeee8" }),
  stroke: (left: 3pt + if report.passed { green } else { red }),
  {
    set par(spacing: 7pt)
    par(badge(report.passed) + h(6pt) + report.verdict)
    par(text(size: 9.4pt, weight: "bold", report.headline))
    if report.font_warning != "" { par(text(fill: red, report.font_warning)) }
  },
))

#context {
  let sections = report.sections.map(section => (..section, blocks: section.blocks.map(prepared)))
  let (opening, continued) = page-one(
    at-most(head-share * page-height, head),
    at-most(head-share * page-height, verdict),
    sections.filter(section => section.place != "body"),
  )
  let body = sections.filter(section => section.place == "body").map(section => section.blocks).flatten()
  let used = measure(opening, width: text-width).height
  if continued != () or used > full-enough * page-height { used = page-height }
  opening
  balanced-pages(continued + body, used).map(page => page.join()).join(pagebreak())
}
