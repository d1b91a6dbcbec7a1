// Sets the blocks that layout.py describes. All text arrives as JSON strings, never as markup.
#let doc = json("document.json")
#let figures = json("figures.json")

#let navy = rgb("#17365d")
#let red = rgb("#b3261e")
#let grey = rgb("#4a4a4a")
#let tint = rgb("#edf1f6")
#let rule = 0.4pt + rgb("#8793a3")
#let chinese = doc.language != "en"
#let both = doc.language == "zh-en"

#set document(
  title: doc.title.join(" ") + " " + figures.number,
  author: doc.lab.first(),
  date: datetime(year: doc.made.at(0), month: doc.made.at(1), day: doc.made.at(2)),
)
// Without fallback, no text can reach the font that is kept for figures.
#set text(
  font: ("Libertinus Serif", "Noto Serif SC", "New Computer Modern Math"),
  fallback: false,
  size: 10pt,
  lang: if chinese { "zh" } else { "en" },
  hyphenate: false,
  ligatures: false,
  top-edge: 0.78em,
  bottom-edge: -0.2em,
)
#set par(leading: 0.32em, spacing: 0.7em)
#set block(spacing: 0.8em)

// The Chinese fonts have no bold weight, so an outline stands in for one.
#let bold(body, fill: navy) = {
  show regex("[\p{Han}（）：]+"): set text(stroke: 0.022em + fill)
  text(weight: "bold", fill: fill, body)
}

// A word wider than its cell breaks after a hyphen or a slash, or every eight characters.
#let fitted(body) = layout(cell => {
  show regex("[!-~]{9,}"): word => context if measure(word).width <= cell.width { word } else {
    for part in word.text.matches(regex("[^-/]{1,8}[-/]?|[-/]")).map(each => each.text) {
      box(part)
    }
  }
  body
})
#let second(line) = text(size: 0.88em, fill: grey, line)
#let paired(lines, between) = (lines.slice(0, 1) + lines.slice(1).map(second)).join(between)
#let stacked(lines) = paired(lines, linebreak())
#let inline(lines) = paired(lines, h(0.4em) + " ")

#let symbol(name) = {
  let (base, ..index) = name.split("_")
  show "|": set text(style: "normal")
  text(style: "italic", base)
  index.map(sub.with(typographic: false)).join()
}

// `verify` reads back whatever is set in this font, so nothing else may use it.
#let figure(key) = text(font: "Noto Sans SC", size: 0.9em, figures.at(key))

#let term(cell, join: stacked) = if "figure" in cell {
  if cell.at("symbol", default: "") != "" [#symbol(cell.symbol) = ]
  cell.sign + figure(cell.figure)
  if cell.at("unit", default: "") != "" [~#cell.unit]
} else { join(cell.lines) }

#let cell(it, join: stacked) = if "figure" in it { term(it) } else { fitted(join(it.lines)) }

#let head(column) = {
  let quantity = {
    if column.symbol != "" { symbol(column.symbol) }
    if column.symbol != "" and column.unit != "" [ \/ ]
    column.unit
  }
  let parts = if column.lines.len() > 0 { (stacked(column.lines),) } else { () }
  if column.symbol + column.unit != "" { parts.push(quantity) }
  parts.join(linebreak())
}

#let facts(it) = {
  let join = if it.at("inline", default: false) { inline } else { stacked }
  let small = it.at("small", default: false)
  set text(size: if small { 8.5pt } else { 9.5pt })
  show regex("[!-~]+( [−+≤≥>=] [!-~]+)+"): formula => if "formulas" in it { box(formula) } else { formula }
  block(sticky: it.at("leads", default: false), table(
    columns: (if small { 34% } else if join == inline { 52% } else { 26% }, 1fr),
    stroke: rule,
    inset: (x: 6pt, y: 4pt),
    align: horizon,
    fill: (x, _) => if x == 0 { tint },
    ..it.rows.map(((name, value)) => (cell(name, join: join), cell(value))).flatten(),
  ))
}

#let grid-table(it) = {
  let count = it.widths.len()
  let budget = it.style == "budget"
  let run(cells, gap) = cells.map(each => box(term(each, join: inline))).join(h(gap, weak: true))
  set text(size: if budget or count > 8 { 8pt } else if it.style == "text" { 9pt } else { 9.5pt })
  set text(size: 7.5pt) if count > 9
  let body = table(
    columns: it.widths.map(width => width * 1fr),
    stroke: rule,
    inset: (x: 3pt, y: if budget { 2.4pt } else { 3.6pt }),
    align: (x, _) => horizon + if budget and x == 0 { left } else { center },
    fill: (_, y) => if y == 0 { tint },
    table.header(..it.header.map(head)),
    ..it.rows.flatten().map(each => table.cell(
      breakable: it.style == "text" and each.lines.join().len() > 600,
      cell(each, join: if budget { inline } else { stacked }),
    )),
    ..if budget { (table.cell(colspan: count, align: right, run(it.totals, 1.1em)),) },
  )
  if budget {
    block(breakable: it.rows.len() > 24, above: 1.3em, {
      if it.caption.len() > 0 { block(below: 0.45em, text(size: 9pt, run(it.caption, 0.7em))) }
      body
    })
  } else {
    let whole = it.style == "results" and it.rows.len() <= 16
    block(breakable: not whole, sticky: whole, body)
  }
}

#show heading: set text(size: 10pt, weight: "regular")
#show heading.where(level: 1): it => block(
  above: 1.7em, below: 0.9em, width: 100%, sticky: true,
  stroke: (bottom: 0.7pt + navy), inset: (bottom: 3pt),
  text(size: 12pt, bold(it.body)),
)
#show heading.where(level: 2): it => block(above: 1.4em, sticky: true, text(size: 10.5pt, bold(it.body)))
#show heading.where(level: 3): it => block(above: 1.1em, below: 0.6em, sticky: true, text(fill: navy, it.body))

#let set-block(it) = if it.kind == "heading" {
  heading(level: it.level, (it.mark, ..it.lines).filter(part => part != "").join([ #h(0.4em)]))
} else if it.kind == "facts" {
  facts(it)
} else if it.kind == "table" {
  grid-table(it)
} else if it.kind == "notes" {
  set text(size: 9.5pt)
  show regex("[+−±]?[0-9.]{1,8} (mm/d|mm|[sh]\\b|%)"): box
  list(spacing: 0.7em, ..it.items.map(lines => fitted(stacked(lines))))
} else if it.kind == "footnotes" {
  block(breakable: false, text(size: 8pt, fitted(it.items.map(inline).join(linebreak()))))
} else if it.kind == "note" {
  block(sticky: true, text(size: 9.5pt, inline(it.lines)))
} else if it.kind == "plot" {
  block(breakable: false, align(center, {
    block(below: 0.4em, image(it.file, width: 100%))
    text(size: 9pt, inline(it.lines))
  }))
} else if it.kind == "break" {
  pagebreak(weak: true)
}

#let page-count = context {
  let (this, last) = (counter(page).get().first(), counter(page).final().first())
  if chinese [第 #this 页 共 #last 页]
  if both { h(1em) }
  if doc.language != "zh" [Page #this of #last]
}
#let marks = text(size: 9pt, bold(fill: red, doc.marks.join(h(2em))))

#set page(
  paper: "a4",
  margin: (x: 21mm, top: 30mm, bottom: 22mm),
  header-ascent: 5mm,
  header: context if counter(page).get().first() > 1 {
    set text(size: 8.5pt)
    grid(
      columns: (1fr, auto),
      align: (left + bottom, right + bottom),
      inset: (x, _) => (bottom: 4pt, left: x * 8mm),
      stroke: (bottom: 0.7pt + navy),
      text(fill: navy, size: if doc.lab.first().clusters().len() > 60 { 6.5pt } else { 9pt }, doc.lab.first()),
      [#inline(doc.number_label) #h(0.4em) #figures.number],
    )
  },
  footer: grid(columns: (1fr, auto), align: left, marks, text(size: 8.5pt, page-count)),
  background: {
    context if counter(page).get().first() == 1 {
      place(center + horizon, rect(width: 190mm, height: 281mm, stroke: 1.6pt + navy))
      place(center + horizon, rect(width: 187.6mm, height: 278.6mm, stroke: 0.4pt + navy))
    }
    if doc.watermark.len() > 0 {
      rotate(-38deg, text(size: 68pt, fill: rgb("#f8e7e5"), doc.watermark.join(linebreak())))
    }
  },
)

#for (name, relationship, type, description) in doc.attachments {
  pdf.attach(
    name,
    read(name, encoding: none),
    relationship: relationship,
    mime-type: type,
    description: description,
  )
}

#let cover(scale) = {
  set text(size: 10.5pt * scale)
  set align(center)
  let gap(share) = v(4mm * scale) + v(share * 1fr)
  let form(rows, label-width) = grid(
    columns: (label-width, 1fr),
    inset: (x: 3pt, top: 0.75em * scale, bottom: 0.3em),
    align: (left + bottom, center + bottom),
    stroke: (x, _) => if x == 1 { (bottom: rule) },
    ..rows.flatten().map(cell),
  )
  if doc.logo { block(below: 1.3em, image("logo.png", height: 20mm * scale, width: 80mm, fit: "contain")) }
  block(fitted({
    text(size: 1.65em, bold(doc.lab.first()))
    for line in doc.lab.slice(1) { linebreak() + text(size: 1.15em, fill: navy, line) }
  }))
  if doc.accreditation != "" { block(text(size: 0.9em, fitted(doc.accreditation))) }
  gap(1)
  block({
    text(size: 2.9em, tracking: if chinese { 0.25em } else { 0em }, bold(doc.title.first()))
    for line in doc.title.slice(1) { linebreak() + text(size: 1.6em, fill: navy, line) }
  })
  block(above: 1.3em, text(size: 1.1em)[#inline(doc.number_label) #h(0.5em) #term(doc.number)])
  if doc.marks.len() > 0 {
    block(stroke: 0.8pt + red, inset: 6pt, bold(fill: red, doc.marks.join(linebreak())))
  }
  if doc.amendment != none {
    block(stroke: rule, inset: 6pt, width: 88%, text(size: 0.9em, fitted(stacked(doc.amendment))))
  }
  gap(0.8)
  block(width: 88%, form(doc.item, 36mm))
  gap(1)
  block(width: 88%, grid(
    columns: (1fr, 40mm),
    align: (left, center + horizon),
    form(doc.people + doc.dates, 36mm),
    text(size: 0.9em, fill: grey, stacked(doc.seal)),
  ))
  gap(1)
  if doc.address.len() > 0 {
    block(
      width: 100%, stroke: (top: 0.7pt + navy), inset: (top: 6pt),
      text(size: 0.85em, fitted(doc.address.join(linebreak()))),
    )
  }
}
// The largest type at which the cover is one page.
#context {
  let fits(scale) = measure(cover(scale), width: 168mm).height <= 243mm
  cover((1, 0.9, 0.8, 0.7, 0.6).find(scale => scale == 0.6 or fits(scale)))
}
#pagebreak()

#for it in doc.blocks.slice(0, -3) { set-block(it) }
// The last annex stays with the end mark, which so never stands alone on a page.
#block(above: 1.7em, breakable: doc.blocks.last().rows.len() > 30, {
  for it in doc.blocks.slice(-3) { set-block(it) }
  v(0.8em)
  grid(
    columns: (1fr, auto, 1fr),
    column-gutter: 1em,
    align: horizon,
    line(length: 100%, stroke: 0.7pt + navy),
    text(fill: navy, doc.end.join(h(1em))),
    line(length: 100%, stroke: 0.7pt + navy),
  )
})
