"""External attacks: a run's images go out and come back. One trial can also be rebuilt as a picture."""
