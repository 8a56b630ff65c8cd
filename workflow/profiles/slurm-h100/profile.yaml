# snakemake --workflow-profile workflow/profiles/slurm-h100 all --config experiment=paper

# Your site. Each setting stands here once, and the rules in workflow/rules/ do the rest.
default-resources:
  # slurm_account: my-project  # by default, SLURM's guess
  # slurm_partition: cpu       # for jobs without a GPU; by default, SLURM's default partition
  # gpu_partition: gpu         # for jobs with one; by default, the same as for the others
  gpu_type: h100               # as `sinfo --format=%G` names it; remove the line if it names no type
  time_limit: 1440             # in minutes: no job asks for more, and training resumes where it was stopped
  # memory_limit: 250000       # in megabytes: no retry asks for more

executor: slurm
jobs: 64
retries: 3 # each asks for more memory and time
latency-wait: 60
keep-incomplete: true # A job that fails has not touched its last output.

# As in profiles/default.
scheduler: greedy
keep-going: true
max-checksum-file-size: 1GB
ignore-incomplete: true
nolock: true
