"""Small surveys with known truth and at most one mistake, to judge which points Jalon accepts.

`layouts` draws a site and the crew's steps, `mistakes` plants one mistake among the steps, `crew` turns steps into a
field book, and `trial` lets the crew follow Jalon's plan. Only `trial` imports Jalon.
"""
