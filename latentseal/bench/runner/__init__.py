"""All contact with Snakemake: what is out of date, running a job, failures and progress."""
