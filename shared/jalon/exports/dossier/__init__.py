"""A mutation's dossier: its plan and table, with the survey report as an annex."""
