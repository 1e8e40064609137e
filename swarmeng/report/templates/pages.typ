// Where the pages break. A heading stays with its block, a figure shrinks a little sooner than leave a hole,
// and the last page is never nearly empty.

#import "blocks.typ": *

#let page-height = 265mm
#let most-rows = 120 // more than any page holds
#let least-last-page = 33% * page-height
#let least-piece = 10% * page-height // of a block that is split, on either page
#let tight-scales = (0.86, least-scale) // of every figure, where that saves a page

// What of a block goes into this room, or none; and what is left of it, or none.
#let placed(part, room, scale) = {
  if part.kind == "Figure" {
    let fitting = calc.min(scale, scale-for(part, room))
    return if fitting >= least-scale or room == page-height { (shown(part, scale: fitting), none) } else { (none, part) }
  }
  let room-for-piece = room
  if part.rows.len() <= most-rows {
    let height = height-of(shown(part))
    if height <= room { return (shown(part), none) }
    room-for-piece = calc.min(room, height - least-piece)
  }
  let fits(count) = height-of(shown(first-rows(part, count))) <= room-for-piece
  let count = if room-for-piece >= least-piece { last-fitting(splits(part, most-rows), fits) }
  if count != none { return (shown(first-rows(part, count)), later-rows(part, count)) }
  if room < page-height { return (none, part) }
  // Its rows are so high that no split helps. The first gets a page, and runs over it if it must.
  if part.rows.len() <= 1 { return (shown(part, breakable: true), none) }
  (shown(first-rows(part, 1), breakable: true), later-rows(part, 1))
}

// The pieces on each page, and the height that they use. `limits` lowers that of a page, by its index.
#let paginated(blocks, used, scale: 1, limits: (:)) = {
  let pages = ((pieces: (), used: used),)
  for part in blocks {
    while part != none {
      let room = limits.at(str(pages.len() - 1), default: page-height) - pages.last().used
      let (piece, rest) = placed(part, room, scale)
      if piece != none {
        pages.last().pieces.push(piece)
        pages.last().used += height-of(piece)
      }
      if rest != none { pages.push((pieces: (), used: 0pt)) }
      part = rest
    }
  }
  pages
}

// The pieces on each page, where the first has `used` this much already. It needs a context.
#let balanced-pages(blocks, used) = {
  let pages = paginated(blocks, used)
  let scale = 1
  for tight-scale in tight-scales {
    let tight = paginated(blocks, used, scale: tight-scale)
    if tight.len() < pages.len() { (pages, scale) = (tight, tight-scale) }
  }

  // The page before a short last one ends earlier, until enough has moved over.
  let limits = (:)
  while pages.len() > 1 and pages.last().used < least-last-page and pages.at(-2).pieces != () {
    let lacking = calc.max(least-last-page - pages.last().used, 5mm)
    limits.insert(str(pages.len() - 2), calc.min(pages.at(-2).used, page-height) - lacking)
    let shifted = paginated(blocks, used, scale: scale, limits: limits)
    if shifted.len() > pages.len() { break } // what would move is too high to share a page
    pages = shifted
  }
  pages.map(page => page.pieces)
}
