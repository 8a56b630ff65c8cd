"""From a config to names and settings: what each rule's jobs are given. The graph is in workflow/rules/."""
