"""The work of each stage. Every public function here is one job of the workflow."""
