// Lays out a report. All its text arrives as JSON strings, which Typst never reads as markup.
#let report = json(bytes(sys.inputs.report))
#let red = rgb("#b3120c")
#let mono = "DejaVu Sans Mono"

#set document(title: report.title, author: report.authors, date: datetime(..report.day))
#set text(font: "Libertinus Serif", size: 10pt, lang: report.language, hyphenate: false, ligatures: false)
#set par(leading: 0.5em, spacing: 0.8em)
#set page(
  paper: "a4",
  margin: (left: 18mm, right: 12mm, top: 16mm, bottom: 20mm),
  footer: context {
    set text(8pt)
    let (before, between) = report.paging
    grid(
      columns: (1fr, auto),
      column-gutter: 5mm,
      report.footer,
      before + str(here().page()) + between + str(counter(page).final().first()),
    )
  },
)
#show heading.where(level: 1): it => block(above: 8mm, below: 3mm, sticky: true, text(13pt, it.body))
#show heading.where(level: 2): it => block(above: 6mm, below: 2.5mm, sticky: true, text(10.5pt, it.body))

#let listing(part) = {
  let character = 0.6021 * part.size * 1pt
  let cells(texts, side) = grid(
    // A little slack, so that a cell that is just full does not wrap.
    columns: part.widths.map(width => (width + 0.2) * character),
    column-gutter: (part.gap - 0.2) * character,
    align: part.figures.map(figures => side + if figures { right } else { left }),
    ..texts,
  )
  let height(lines) = (0.76 + 1.26 * lines.matches("\n").len()) * part.size * 1pt + 5.8pt
  set text(part.size * 1pt, font: mono, dir: ltr, overhang: false)
  // A short table stays on one page, and a form with the checks below its sums.
  let short = part.rows.len() <= if part.dense { 2 } else { 24 } and part.rows.all(((_, row)) => type(row) == str)
  let form = short and part.rows.any(((style, _)) => style == "total")
  block(above: 3mm, below: 3mm, breakable: not short, sticky: form or (short and part.sticky), table(
    columns: 100%,
    // A row of known height need not be set twice.
    rows: (auto, ..part.rows.map(((_, row)) => if type(row) == str { height(row) } else { auto })),
    inset: (x: 2pt, y: 2.9pt),
    stroke: (x, y) => if y == 0 { (top: 0.7pt, bottom: 0.5pt) } else {
      (top: if y == 1 or part.rows.at(y - 1).first() == "total" { 0.5pt } else { 0.25pt + luma(200) })
    },
    fill: (x, y) => if y > 0 and part.rows.at(y - 1).first() == "alert" { rgb("#fbe9e7") },
    table.header(text(font: "Libertinus Serif", 1.08em, weight: "bold", cells(part.headings, bottom))),
    ..part.rows.map(((style, row)) => {
      let body = if type(row) == str { row } else { cells(row, top) }
      if style == "" { body } else { text(weight: "bold", body) }
    }),
    table.hline(stroke: 0.7pt),
  ))
}

#let layouts = (
  Heading: part => {
    if part.new_page { pagebreak(weak: true) }
    heading(level: part.level, part.text)
  },
  Paragraph: part => {
    let body = par(if part.alert { text(red, weight: "bold", part.text) } else { part.text })
    if part.sticky { block(sticky: true, body) } else { body }
  },
  Note: part => block(sticky: true, text(8.5pt, luma(50), part.text)),
  Code: part => par(text(9.5pt, font: mono, part.text)),
  Verdict: part => block(
    width: 100%,
    inset: 4mm,
    above: 7mm,
    below: 7mm,
    stroke: if part.good { 0.8pt } else { 2pt + red },
    {
      par(text(13pt, weight: "bold", part.text))
      part.details.join("\n")
    },
  ),
  Facts: part => block(sticky: part.sticky, breakable: not part.sticky, grid(
    columns: (46mm, 1fr),
    column-gutter: 3mm,
    row-gutter: if part.sticky { 1.7mm } else { 2.3mm },
    ..part.pairs.map(((label, value)) => (text(luma(60), label), value)).flatten(),
  )),
  Items: part => enum(tight: false, spacing: 2.3mm, ..part.texts),
  Signature: part => block(above: 24mm, below: 9mm, breakable: false, grid(
    columns: part.captions.map(_ => 1fr),
    column-gutter: 12mm,
    inset: (top: 1.5mm),
    stroke: (top: 0.5pt),
    ..part.captions.map(caption => text(8.5pt, caption)),
  )),
  Contents: part => block(breakable: false, {
    par(text(weight: "bold", part.title))
    outline(title: none, depth: 1)
  }),
  Table: listing,
  Sheet: part => block(breakable: false, {
    block(below: 2mm, text(weight: "bold", part.title))
    image(bytes(part.svg), format: "svg", width: 180mm)
  }),
)

#text(13pt, luma(60), report.subtitle)
#block(above: 4mm, text(22pt, weight: "bold", report.title))
#for (kind, part) in report.blocks { layouts.at(kind)(part) }
