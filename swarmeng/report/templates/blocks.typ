// How each kind of block looks. A block has `rows`, between which it can be split: those of a table, the
// items of a list or the lines of code. The first block of a section carries the section's `heading`.

#let (green, red, blue, grey) = (rgb("#0a6b45"), rgb("#a82a00"), rgb("#0b4f8a"), rgb("#4d4d4d"))
#let text-width = 178mm
#let least-scale = 0.72 // of a figure; below it, the labels are too small to read

#let gutter = 6mm
#let half-width = (text-width - gutter) / 2
#let cell-gap = 7pt
#let code-inset = 6pt
#let label-widths = (least: 24mm, most: 46mm)
#let folded-rows = (least: 6, most: 44) // a narrow block of this length is set in two columns
#let widest-number = 47mm // a column of checks wraps beyond it
#let least-rows = 2 // on either side of a split

#let rules = (inset: (left: 0pt, right: cell-gap, y: 2.7pt), stroke: (_, _) => (bottom: 0.4pt + luma(220)))

#let badge(passed) = box(
  inset: (x: 3pt), outset: (y: 2pt), radius: 2pt,
  stroke: 0.8pt + if passed { green } else { red },
  fill: if passed { none } else { red },
  text(weight: "bold", size: 7.8pt, fill: if passed { green } else { white }, if passed { "PASS" } else { "FAIL" }),
)

#let width-of(body) = measure(body).width
#let height-of(body) = measure(body, width: text-width).height
#let widest(cells) = width-of(stack(..cells))

#let ruled(headers, cells, ..layout) = table(
  ..rules,
  ..layout,
  table.header(..headers.map(cell => table.cell(stroke: (bottom: 0.7pt + grey), align(bottom, strong(cell))))),
  ..cells,
)

#let plain-table(part, rows) = {
  let headers = part.headers
  let columns = headers.map(_ => auto)
  let alignment = part.numeric.map(is-number => if is-number { right } else { left })
  if part.at("is-folded", default: false) {
    // A blank column takes the rules across, so that both halves are as wide.
    headers.push("")
    columns.push(1fr)
    alignment.push(left)
    rows = rows.map(row => (..row, ""))
  }
  set text(size: if part.headers.len() > 6 { 7.3pt } else { 7.8pt })
  ruled(headers, rows.flatten(), columns: columns, align: alignment)
}

#let code-lines(part, rows) = raw(rows.join("\n"), block: true)

// Two short facts in a row share a line.
#let facts(part) = {
  let cells = ()
  let is-paired = false
  for (place, row) in part.rows.enumerate() {
    let next = part.rows.at(place + 1, default: (is-short: false))
    let span = if is-paired or (row.is-short and next.is-short) { 1 } else { 3 }
    cells += (text(fill: grey, row.label), table.cell(colspan: span, row.value))
    is-paired = span == 1 and not is-paired
  }
  let label = part.label-width
  table(..rules, columns: (label, half-width + gutter - label, label, 1fr), ..cells)
}

// Checks that follow each other with one source name it once.
#let checks(part) = {
  set text(size: 7.2pt)
  set par(leading: 0.45em)
  let cells = ()
  for (place, (outcome, name, source, value, required)) in part.rows.enumerate() {
    let colour = (PASS: green, FAIL: red).at(outcome, default: grey)
    cells += (text(weight: "bold", size: 6.6pt, fill: colour, outcome.replace(" ", "\u{a0}")), name)
    if outcome == "NOT RUN" {
      cells.push(table.cell(colspan: 3, text(fill: grey, source)))
      continue
    }
    cells += (value, required)
    let differs(row) = row.at(2) != source or row.first() == "NOT RUN"
    if place == 0 or differs(part.rows.at(place - 1)) {
      let rest = part.rows.slice(place)
      let sharing = rest.position(differs)
      cells.push(table.cell(rowspan: if sharing == none { rest.len() } else { sharing }, text(fill: grey, source)))
    }
  }
  let (outcome, name, source, value, required) = part.headers
  ruled(
    (outcome, name, value, required, source), cells,
    columns: (auto, 1.15fr, ..part.number-widths, 1fr), inset: (..rules.inset, y: 2.3pt),
  )
}

#let plot(part, scale) = {
  align(center, image(bytes(part.svg), format: "svg", width: scale * 100%, alt: part.name))
  block(inset: (top: 3pt), text(size: 7.4pt, fill: grey)[#strong[Figure #part.number. #part.name.] #part.caption])
}

// A block with the widths that all of its pieces share. It needs a context.
#let prepared(part) = {
  if part.kind == "Facts" {
    let needed = widest(part.rows.map(array.first)) + cell-gap + 1pt
    part.label-width = calc.min(calc.max(needed, label-widths.least), label-widths.most)
    let room = half-width - part.label-width - cell-gap
    part.rows = part.rows.map(((label, value)) => (label: label, value: value, is-short: width-of(value) <= room))
  } else if part.kind == "Checks" {
    // Were these columns auto, a long reason that spans them would squeeze out the others.
    part.number-widths = (3, 4).map(column => {
      let cells = (strong(part.headers.at(column)), ..part.rows.map(row => row.at(column)))
      calc.min(widest(cells.map(cell => text(size: 7.2pt, cell))) + cell-gap + 1pt, widest-number)
    })
  } else if part.kind in ("Table", "Code") and folded-rows.least <= part.rows.len() and part.rows.len() <= folded-rows.most {
    let whole = if part.kind == "Table" { plain-table(part, part.rows) } else { code-lines(part, part.rows) }
    part.is-folded = width-of(whole) <= half-width - code-inset
  }
  part
}

#let in-columns(part, draw) = {
  if not part.at("is-folded", default: false) { return draw(part, part.rows) }
  let middle = calc.ceil(part.rows.len() / 2)
  let halves = part.rows.chunks(middle)
  // Code is parted at its blank line nearest the middle, so that a table of TOML keeps its keys.
  let blanks = range(1, part.rows.len() - 1).filter(place => part.rows.at(place) == "")
  if blanks != () {
    let cut = blanks.sorted(key: place => calc.abs(place - middle)).first()
    halves = (part.rows.slice(0, cut), part.rows.slice(cut + 1))
  }
  grid(columns: (1fr, 1fr), column-gutter: gutter, ..halves.map(rows => draw(part, rows)))
}

#let section-heading(title) = block(inset: (top: 11pt), heading(title))

// A block with its headings and the space above it. `scale` is for a figure.
#let shown(part, scale: 1, breakable: false) = block(width: 100%, breakable: breakable, {
  part.at("anchor", default: none)
  if part.heading != "" { section-heading(part.heading) }
  if part.title != "" { block(inset: (top: 7pt), heading(level: 2, part.title)) }
  let above = if part.kind in ("Facts", "Table", "Checks") and (part.heading, part.title) != ("", "") { 2.5pt } else { 6pt }
  if part.kind == "Figure" and part.heading == "" { above = 10pt }
  block(width: 100%, inset: (top: above), {
    if part.kind == "Text" {
      par(part.rows.first())
    } else if part.kind == "Bullets" {
      list(spacing: 6pt, ..part.rows)
    } else if part.kind == "Facts" {
      facts(part)
    } else if part.kind == "Table" {
      in-columns(part, plain-table)
    } else if part.kind == "Checks" {
      checks(part)
    } else if part.kind == "Code" {
      block(width: 100%, fill: rgb("#f4f6f8"), inset: code-inset, in-columns(part, code-lines))
    } else if part.kind == "Figure" {
      plot(part, scale)
    }
  })
  if part.note != "" { block(inset: (top: 4pt), text(size: 7.2pt, fill: grey, part.note)) }
})

// The scale at which a figure, with its headings and caption, is at most this high.
#let scale-for(part, room) = {
  let excess = height-of(shown(part)) - room
  calc.min(1, 1 - (excess + 0.1pt) / (part.aspect * text-width))
}

// The numbers of rows, up to `most`, after which a block may be split.
#let splits(part, most) = {
  let margin = if part.kind == "Bullets" { 1 } else { least-rows }
  range(margin, calc.min(part.rows.len() - margin, most) + 1)
}

#let first-rows(part, count) = (..part, rows: part.rows.slice(0, count), note: "")

#let later-rows(part, count) = {
  let name = if part.title == "" { part.heading } else { part.title }
  let title = if name == "" { "" } else { name.trim(", continued", at: end) + ", continued" }
  (..part, rows: part.rows.slice(count), heading: "", anchor: none, title: title)
}

// The last of the candidates, which grow, that fits; or none.
#let last-fitting(candidates, fits) = {
  let (low, high) = (0, candidates.len())
  while low < high {
    let middle = calc.quo(low + high, 2)
    if fits(candidates.at(middle)) { low = middle + 1 } else { high = middle }
  }
  if low > 0 { candidates.at(low - 1) }
}
