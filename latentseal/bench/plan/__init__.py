"""From a config to names and settings: what the job of each rule is given. The graph is in workflow/rules/."""
