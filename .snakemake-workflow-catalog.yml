usage:
  mandatory-flags:
    desc: Install the lostsales package beside Snakemake first; see README.md.
  software-stack-deployment:
    conda: true
  report: true
