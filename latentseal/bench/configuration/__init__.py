"""An experiment's config, checked against the cards before any job."""
