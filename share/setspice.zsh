#compdef setspice

_arguments -s \
  '(-o --output)'{-o+,--output=}'[where the report goes]:folder:_files -/' \
  '--format=[of standard output]:format:(text json yaml)' \
  '--no-files[write no files]' \
  '*--card=[add a card]:card:' \
  '*-D+[set a .param]:NAME=VALUE:' \
  '(-j --threads)'{-j+,--threads=}'[how many threads to use]:count:' \
  '--dialect=[of the netlist]:dialect:(ngspice ltspice pspice hspice xyce)' \
  '--time-limit=[stop with the results so far]:seconds:' \
  '--memory-limit=[stop with the results so far]:size:' \
  '*--export=[write the sampled model]:form:(pwa mld)' \
  '--check[describe the model]' \
  '(-v --verbose)'{-v,--verbose}'[also say how each answer was found]' \
  '(-q --quiet)'{-q,--quiet}'[no summary, warnings or progress]' \
  '(- *)'{-h,--help}'[show the help]' \
  '(- *)--version[show the version]' \
  ':deck:_files'
