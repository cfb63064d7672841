"""The text of `--help`. It imports nothing, so that it appears at once."""

OVERVIEW = """\
Measure variable reduction in integer quadratic programs.

usage: python -m pipeline COMMAND [key=value ...]        (also installed as iqp-sweep)

  sweep      generate or read instances, reduce, solve, store and summarise
  status     count a sweep's done, pending and failed instances
  aggregate  statistics and tables from stored sweeps
  report     rebuild a sweep's report.html
  export     write one instance to a model file

Each command has its own --help. Exit codes: 0 done, 1 failures, 2 bad input, 130 interrupted.
"""

SWEEP = """\
usage: python -m pipeline sweep [key=value ...] [--dry-run] [--config-dir DIR]

Computes only what the folder lacks, so the same command resumes and a larger one extends.

Axes take one value, a,b,c or 'range(start,stop,step)':          default
  family          general, separable, printed, bounded,          general,separable
                  qkp, qubo, mknap, maxcut
  n               variables, up to 5,000                         10,50,100
  m               inequality rows, up to 1,000                   2,5,10
  equalities      equality rows, up to 1,000                     0
  correlation     -1 to 1; uncorrelated is 0, strong is 1        0,1
  capacity        each right-hand side is 200 x capacity         5
  upper           for bounded: 1 to inf                          1
  density         for bounded, qkp, qubo: 0 to 1                 1, 0.5, 0.1
  tightness       for mknap: 0 to 1                              0.5
  degree          for maxcut: the mean number of neighbours      3
  graph           for maxcut: random, geometric, preferential    random
  weights         for maxcut: unit, signed, positive, mixed      unit
  rules           none, paper, strong, probing, full, presolve;  none,paper,strong
                  roof_duality, scip_presolve, gurobi_presolve
  solver          auto, native, scip, highs, gurobi, or none     auto

family, rules and solver also take your own function, as in mylab.mine or strong+mylab.mine.
Their parameters are axes, and so are solvers' options: threshold=1,1.1 gurobi.Presolve=0,2
scip.presolving.maxrounds=0,-1 native.seed=1,2,3.

Other keys:
  replicates      instances in each cell                         15
  seed            root seed                                      0
  precision       add replicates until each 95% interval has this half-width
  max_replicates  the most that precision may give a cell        1000
  pairs           only these combinations: '[{n:10,m:2},{n:50,m:5}]'
  models          model files in place of generated instances
  format          soutif, biqmac, mqlib or rudy; or models=rudy:FOLDER
  time_limit      for each solve: seconds, 10m, or null (none)   5
  gap             a solve may stop within it, as in 0.01 for 1%  0
  hang_limit      further time before a step has hung            30, more for large n
  verify          check every reduction's certificate            false
  heuristics      your rules that may give up the optimum
  best_known      a CSV or TSV of models' best known values
  out             the sweep's folder                             outputs/<experiment>
  experiment      default, paper, or your own YAML file          default
  cluster         local, address, slurm, pbs                     local

Keys under cluster. (such as cluster.workers=2):
  any             memory dashboard
  local           workers tls
  address         address scheduler_file timeout tls_ca_file tls_cert tls_key
  slurm, pbs      interface queue account walltime cores min_jobs max_jobs python
                  directives prologue job_folder tls tls_ca_file tls_cert tls_key

A sweep takes up to 20,000 cells and 1,000,000 instances.

Examples:
  python -m pipeline sweep n=10,50,100,500
  python -m pipeline sweep 'n=range(20,101,20)' rules=strong,probing solver=none --dry-run
  python -m pipeline sweep experiment=paper
  python -m pipeline sweep family=mylab.shelves spread=2,9 rules=none,strong,mylab.useless
  python -m pipeline sweep models='folder/*.lp' time_limit=60 out=outputs/mine
  python -m pipeline sweep cluster=address cluster.address=tcp://127.0.0.1:8786
"""

STATUS = """\
usage: python -m pipeline status [DIR | out=DIR | experiment=NAME]

Counts the done, pending and failed instances of the folder's latest sweep command, and lists
the failures. It can be used while the sweep runs.
"""

EXPORT = """\
usage: python -m pipeline export [DIR | out=DIR | experiment=NAME] [axis=value ...]
                                 [replicate=R] to=FILE

Writes one instance of a sweep, in the format that FILE's ending names (.lp, .mps,
.npz). Give family, and those of its parameters, that have several values in the sweep.
Replicates count from 0, which is the default.

Example:
  python -m pipeline export family=general n=50 m=2 correlation=1 replicate=3 to=instance.lp
"""

_ANALYSIS = """\
  out         a sweep's folder, store or URL; several are combined    outputs/default
  experiment  short for out=outputs/NAME
  method      auto, t, bootstrap or distribution-free                 auto
  level       the confidence level                                    0.95
  best_known  a CSV or TSV of models' best known values, as FILE or FILE:COLUMN
  --rates-only  ignore the solves, and so their time limits

Any key=value may be written --key value, and out=DIR as DIR.
"""

AGGREGATE = f"""\
usage: python -m pipeline aggregate [out=DIR ...] [key=value ...]

Prints or exports statistics of stored sweeps.

  table       summary, gains, speedups, effects, solvers, losses      summary
              or instances
  pool        axes to average over, as in pool=m,correlation; or folder
  baseline    what gains, speedups and solvers compare with
  measure     for instances: time, objective, nodes, removed. For effects: time
  shift       of geometric means of times, in seconds                 0.01
  rate        for gains and effects: dominated (at 0), fixed, removed dominated
  to          a file to write: .csv, .md, .tex, .txt, .parquet or .nc
  format      text, csv, markdown, latex, parquet or netcdf           from the file's ending
{_ANALYSIS}
Examples:
  python -m pipeline aggregate pool=m,correlation method=bootstrap level=0.99
  python -m pipeline aggregate table=speedups pool=n to=speedups.tex
  python -m pipeline aggregate table=solvers baseline=scip to=solvers.tex
  python -m pipeline aggregate out=outputs/a out=outputs/b table=instances to=all.csv
"""

REPORT = f"""\
usage: python -m pipeline report [out=DIR ...] [key=value ...]

Rebuilds report.html and its figures.

  to          write the page to FILE.html, with its figures in FILE-figures
{_ANALYSIS}"""

REPRODUCE_PAPER = """\
usage: reproduce_paper.py [out=DIR] [key=value ...]

Reproduces the examples, tables and figures of Sah and Varma's paper, in outputs/reproduction. Other
keys go to the sweep behind the tables, as in cluster.workers=2 or solver=auto.
"""
