#!/bin/sh
# Tells Snakemake whether a job is running, failed or a success: status.sh pbs|sge|lsf JOB
# A job that the queue has forgotten counts as a success: Snakemake then looks for its files, and
# tries it again if they are missing. A queue that does not answer is asked again later.
job=$2
status=running
case $1 in
pbs)
    answer=$(qstat -f -x "$job" 2>&1)
    state=$(echo "$answer" | sed -n 's/.*job_state *[=>] *\([A-Z]\).*/\1/p')
    code=$(echo "$answer" | sed -n 's/.*[Ee]xit_status *[=>] *\(-\{0,1\}[0-9][0-9]*\).*/\1/p')
    case $state in
    F | C | X) if [ "$code" = 0 ]; then status=success; else status=failed; fi ;;
    esac
    ;;
sge)
    answer=$(qstat -j "$job" 2>&1)
    # A job in the error state would stay in the queue for ever.
    if echo "$answer" | grep -q '^error reason'; then
        qdel "$job" >/dev/null 2>&1
        status=failed
    fi
    ;;
lsf)
    answer=$(bjobs -noheader -o stat "$job" 2>&1)
    case $answer in
    DONE*) status=success ;;
    EXIT* | ZOMBI*) status=failed ;;
    esac
    ;;
*)
    echo "unknown queue '$1'; give pbs, sge or lsf" >&2
    exit 2
    ;;
esac
case $answer in
*"Unknown Job"* | *"Job has finished"* | *"do not exist"* | *"> is not found"*) status=success ;;
*"stat: not found" | *"bjobs: not found" | *": command not found")
    echo "$answer" >&2
    exit 2
    ;;
esac
echo "$status"
