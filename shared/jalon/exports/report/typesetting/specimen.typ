// The specimen from which a report takes its fonts and its metadata. Text arrives as JSON strings, never as markup.
#let order = json(bytes(sys.inputs.order))
#set document(title: order.title, author: order.authors, date: datetime(..order.day))
#set text(lang: order.language, hyphenate: false, ligatures: false, overhang: false, dir: ltr)
#let in-face((font, weight, style), body) = text(font: font, weight: weight, style: style, body)

// A page of characters for each face. Each character must keep one glyph, whatever stands beside it.
#for (face, sample) in order.samples {
  page(height: auto, text(1pt, features: (calt: 0, ccmp: 0, locl: 0), in-face(face, sample)))
}

// A page for each phrase, with its baseline in the middle and two ems of margin around it.
#set page(width: auto, height: auto, margin: order.em * 2pt)
#set text(order.em * 1pt, top-edge: "baseline")
#for (face, colour, phrase) in order.phrases {
  page(text(rgb(colour), in-face(face, phrase)))
}
