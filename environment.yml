# conda env create, from the checkout. The packages come from pyproject.toml, at the locked versions.
name: latentseal-bench
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint=requirements.lock
      - --editable=.[paper,edits,slurm]
