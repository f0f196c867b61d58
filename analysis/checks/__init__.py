"""Named checks of an estimate, and the verdicts that follow from them."""
