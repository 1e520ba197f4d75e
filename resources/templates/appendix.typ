// The PDF of an appendix. Its tree arrives as JSON, so a user's words are strings and never markup.
// No style depends on the state, so Typst lays out only once what the states' appendices share.
#let doc = json("document.json")
#let (letter, publisher, simulated) = (doc.letter, doc.publisher, doc.simulated)
#let (ink, soft, accent, rule, wash) = ("#1c2430", "#4a5565", "#1d4e79", "#c9d0d9", "#f2f5f9").map(rgb)
#let page-label(number) = if letter == "" [#number] else [#letter\-#number]

#{
  set document(title: doc.full_title, author: if publisher == "" { () } else { publisher },
    date: datetime(year: doc.date.at(0), month: doc.date.at(1), day: doc.date.at(2)))
  [#metadata(doc.full_title)<running-title>]
}
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, lang: "en")
#set par(justify: true, leading: 0.62em, spacing: 0.95em)
#set list(spacing: 0.7em)
#set enum(spacing: 0.7em)
#set page(
  paper: doc.paper,
  margin: (x: 1in, top: 1in, bottom: 0.95in),
  numbering: (number, ..) => page-label(number),
  header: context if here().page() > 1 {
    text(size: 8.5pt, fill: soft)[#query(<running-title>).first().value #h(1fr) #if simulated [Simulated data]]
  },
  footer: context text(size: 8.5pt, fill: soft)[#publisher #h(1fr) #page-label(here().page())],
)
#show heading.where(level: 1): set text(size: 14pt, fill: accent)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.8em)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.75em)
#show link: set text(fill: accent)

#let formula(node, block: false, style: body => body) = math.equation(
  block: block, alt: node.spoken, style(eval("$" + node.typst + "$").body),
)
#let inline(nodes) = for node in nodes {
  if node.kind == "text" { node.text }
  else if node.kind == "math" { box(formula(node)) }
  else if node.kind == "code" { raw(node.text) }
  else if node.kind == "strong" { strong(inline(node.children)) }
  else if node.kind == "em" { emph(inline(node.children)) }
  else if node.kind == "link" {
    link(if node.target.starts-with("#") { label(node.target.slice(1)) } else { node.target }, inline(node.children))
  }
}

#let caption(node) = if node.label == "" { node.title } else [*#node.label.* #node.title]
#let anchor(node) = if node.id != "" [#metadata(none)#label(node.id)]
#let note(content) = block(above: 0.55em, below: 0pt, text(size: 8.5pt, fill: soft, content))
#let marked(cell) = if type(cell) == str { cell } else [#cell.at(0)#box(width: 0pt, align(left, super(cell.at(1))))]

#let data-table(node) = block(
  above: 1.4em, below: 1.4em, breakable: node.rows.len() > 26,
  width: if node.columns.len() == 2 { 65% } else { 100% },
{
  let count = node.columns.len()
  let grouped(row) = row.len() == 1 and count > 1
  let titled = node.title != ""
  let padding = if count > 7 { 3pt } else { 6pt }
  let heads = node.columns.map(strong)
  set text(size: 9pt, hyphenate: false)
  set par(justify: false, leading: 0.5em)
  anchor(node)
  table(
    columns: (1fr,) + node.widths.map(width => width * 1em + 2 * padding),
    // A row that is known to take one line need not be measured.
    rows: (auto,) * (1 + int(titled) + int(node.spanners != ()))
      + node.one_line.map(fits => if fits { 0.658em + 6.4pt } else { auto }),
    align: (left,) + (right,) * (count - 1),
    inset: (x: padding, y: 3.2pt),
    stroke: none,
    fill: (x, y) => if y > int(titled) + int(node.spanners != ()) and calc.odd(y) { wash },
    // The title is part of the header, so that it is repeated with the column heads on every page.
    table.header(
      ..if titled { (table.cell(colspan: count, inset: (x: 0pt, bottom: 6pt), text(size: 10pt, caption(node))),) },
      table.hline(stroke: 0.9pt + ink),
      ..if node.spanners != () { ([],) },
      ..node.spanners.map(((words, span)) => table.cell(
        colspan: span, align: center, inset: (bottom: 0pt),
        if words.trim() != "" { block(width: 100%, inset: (bottom: 3.2pt), stroke: (bottom: 0.4pt + rule), strong(words)) },
      )),
      ..heads.enumerate().map(((x, head)) => table.cell(align: bottom + if x == 0 { left } else { right }, head)),
      table.hline(stroke: 0.5pt + ink),
    ),
    ..for row in node.rows {
      if grouped(row) { (table.cell(colspan: count, strong(row.at(0))),) }
      else { row.map(marked) }
    },
    table.hline(stroke: 0.5pt + ink),
  )
  for entry in node.notes { note(if type(entry) == str { entry } else [#super(entry.at(0)) #entry.at(1)]) }
})

#let blocks(nodes) = for (position, node) in nodes.enumerate() {
  // A paragraph stays on the page of whatever it introduces.
  let introduces = position + 1 < nodes.len() and nodes.at(position + 1).kind in ("table", "working", "formula")
  if node.kind == "paragraph" { block(width: 100%, sticky: introduces, par(inline(node.children))) }
  else if node.kind == "heading" { heading(level: 2, inline(node.children)) }
  else if node.kind == "list" { (if node.ordered { enum } else { list })(tight: false, ..node.entries.map(blocks)) }
  else if node.kind == "quote" { quote(block: true, blocks(node.children)) }
  else if node.kind == "preformatted" { raw(block: true, node.text) }
  else if node.kind == "formula" { block(width: 100%, sticky: true, formula(node, block: true)) }
  else if node.kind == "table" { data-table(node) }
  else if node.kind == "working" {
    block(width: 100%, fill: wash, inset: 9pt, breakable: false, {
      set text(size: 9.5pt, top-edge: "bounds", bottom-edge: "bounds")
      set par(justify: false)
      grid(
        columns: (1.65in, 1fr), row-gutter: 8pt, align: horizon,
        ..for step in node.steps {
          let cells = (text(fill: soft, step.label), formula(step, style: if step.typst.contains("frac") { math.display } else { body => body }))
          // A long root cannot break, so it goes below its name.
          if step.spoken.len() > 110 and step.typst.contains("sqrt") { cells.map(grid.cell.with(colspan: 2)) } else { cells }
        },
      )
    })
  } else if node.kind == "figure" {
    block(above: 1.4em, below: 1.4em, breakable: false, {
      anchor(node)
      block(below: 0.6em, text(size: 10pt, caption(node)))
      image(bytes(node.svg), format: "svg", width: 100%, alt: node.description)
      note(node.note)
    })
  }
}

#block(width: 100%, stroke: (bottom: 1.5pt + accent), inset: (bottom: 12pt), {
  set par(justify: false)
  if doc.letter != "" { block(below: 10pt, text(fill: accent, tracking: 0.08em, weight: "bold", upper[Appendix #doc.letter])) }
  block(below: 12pt, text(size: 22pt, weight: "bold")[#doc.full_title])
  text(size: 12pt, fill: soft)[#doc.survey#if doc.publisher != "" [\ #doc.publisher]]
  if doc.simulated { block(fill: rgb("#fff3d6"), inset: 5pt)[Simulated data: they describe no real people or places.] }
})
// The contents are empty in Typst's first pass. With their room set aside, no page has to be laid out twice.
#block(above: 22pt, height: 14pt + doc.sections.len() * 1.28em, outline(title: [Contents], depth: 1))
#for section in doc.sections {
  heading(level: 1, section.title)
  blocks(section.blocks)
}
#if doc.has_stand_ins { v(1em); note[The sign □ stands for a character that the fonts of this document cannot show.] }
