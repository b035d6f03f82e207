# shellcheck shell=bash
# Completion of motes and motes-server in bash. It reads their --help, and so cannot go stale.

# The lines of the help that describe a flag, less the flag and its placeholder.
_motes_describe() {
  awk -v flag="$1" '!/^          / { found = $1 == flag; $1 = $2 = "" } found'
}

_motes() {
  local program=$1 word=$2 previous=$3 commands="" command="" each help choices
  if [[ $program != *motes-server ]]; then
    commands=$("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\) .*/\1/p')
  fi
  for each in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ -z $command && $'\n'$commands$'\n' == *$'\n'"$each"$'\n'* ]]; then command=$each; fi
  done
  help=$("$program" ${command:+"$command"} --help)

  if [[ $previous =~ ^--(method|filter|resampling)$ ]]; then
    choices=$(_motes_describe "$previous" <<<"$help" | sed 's/(default)//; s/,/ /g')
  elif [[ $word == -* ]]; then
    choices=$(sed -n 's/^ \{1,8\}\(-h, *\)\?\(--[a-z-]\+\).*/\2/p' <<<"$help")
  elif [[ -z $command ]] && ! grep -qE -- "^ +$previous [A-Z]" <<<"$help"; then
    choices=$commands
  fi
  mapfile -t COMPREPLY < <(compgen -W "${choices:-}" -- "$word")
}

complete -o default -F _motes motes motes-server
