# Snakemake loads this profile by itself, before any --configfile. It sets nothing. It checks those
# files, since Snakemake's own message for one that is not YAML names no line.
__use_yte__: true
__definitions__:
  - |
    from lostsales.pipeline.config_files import check_command_line
    from lostsales.pipeline.snakefile import config_errors

    with config_errors():
        check_command_line()
