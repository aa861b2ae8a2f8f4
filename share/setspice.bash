# Completion for bash.

# _setspice COMMAND WORD PREVIOUS: without a reply, bash completes the names of files.
_setspice() {
  local word=$2 previous=$3 choices=
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  case $previous in
    --format) choices='text json yaml' ;;
    --dialect) choices='ngspice ltspice pspice hspice xyce' ;;
    --export) choices='pwa mld' ;;
    *) [[ $word == -* ]] && choices='--output --format --no-files --card -D --threads --dialect --time-limit
         --memory-limit --export --check --quiet --verbose --help --version' ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "${word#=}")
}
complete -o default -F _setspice setspice
