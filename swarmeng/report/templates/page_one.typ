// Page one always fits. The figure shrinks first; then the sections share the room, and are continued later.

#import "blocks.typ": *
#import "pages.typ": most-rows, page-height

#let figure-share = 42% // of the page: the most for the main figure at its least scale, with its caption

// Scaled down if it is higher than this.
#let at-most(room, body) = {
  let height = height-of(body)
  if height <= room { return body }
  scale(room / height * 100%, reflow: true, block(width: text-width, body))
}

#let anchor-of(section) = label("continued: " + section.title)

#let pointer(section) = block(inset: (top: 4pt), context {
  let page = query(anchor-of(section)).map(anchor => anchor.location().page()).at(0, default: 2)
  text(size: 7.4pt, weight: "bold", fill: blue)[Continued on page #page.]
})

// The blocks before and after a cut, which is at a row of one of them.
#let divided(section, (index, row)) = {
  let (before, (part, ..after)) = (section.blocks.slice(0, index), section.blocks.slice(index))
  if row == 0 { return (before, (part, ..after)) }
  ((..before, first-rows(part, row)), (later-rows(part, row), ..after))
}

#let beginning(section, cut) = {
  let (before, _) = divided(section, cut)
  if before == () { section-heading(section.title) }
  before.map(shown).join()
  pointer(section)
}

// As much of a section as this room holds, and the blocks that are left over.
#let fitted(section, room) = {
  let whole = section.blocks.map(shown).join()
  if height-of(whole) <= room { return (whole, ()) }
  let cuts = ()
  for (index, part) in section.blocks.enumerate() {
    cuts += (0, ..splits(part, most-rows)).map(row => (index, row))
  }
  let cut = last-fitting(cuts, cut => height-of(beginning(section, cut)) <= room)
  if cut == none { cut = cuts.first() }
  let (_, (first, ..others)) = divided(section, cut)
  first += (heading: section.title + ", continued", anchor: [#metadata(none)#anchor-of(section)])
  if cut.last() > 0 { first.title = section.blocks.at(cut.first()).title }
  (beginning(section, cut), (first, ..others))
}

// The content of page one, and the blocks that continue it. It needs a context.
#let page-one(head, verdict, sections) = {
  let room = page-height - height-of(head) - height-of(verdict)
  let figure-at = sections.position(section => section.blocks.first().kind == "Figure")
  let main-figure = if figure-at != none { sections.at(figure-at).blocks.first() }
  let smallest = if main-figure != none { at-most(figure-share * page-height, shown(main-figure, scale: least-scale)) }
  room -= height-of(smallest)

  // The shortest section goes first, and leaves what it does not need of its share to the others.
  let waiting = range(sections.len()).filter(place => place != figure-at)
  waiting = waiting.sorted(key: place => height-of(sections.at(place).blocks.map(shown).join()))
  let contents = sections.map(_ => none)
  let left-over = sections.map(_ => ())
  for (done, place) in waiting.enumerate() {
    let (content, rest) = fitted(sections.at(place), room / (waiting.len() - done))
    contents.at(place) = content
    left-over.at(place) = rest
    room -= height-of(content)
  }
  if main-figure != none {
    let scale = scale-for(main-figure, room + height-of(smallest))
    contents.at(figure-at) = if scale > least-scale { shown(main-figure, scale: scale) } else { smallest }
  }
  contents.insert(sections.filter(section => section.place == "problem").len(), verdict)
  (head + contents.join(), left-over.flatten())
}
