"""Before a run on a cluster: the doctor's checks, and a pilot's projection."""
