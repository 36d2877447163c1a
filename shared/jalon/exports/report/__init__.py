"""The survey report: one document, which the HTML and PDF writers both render."""
