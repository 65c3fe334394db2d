# Sourced by run and check. Makes .venv on first use, and again when the dependencies change.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

# $1 is empty, or the extras to install, such as [dev]. The rest are further requirements.
prepare_environment() {
  local stamp wanted python
  stamp=$venv/installed$1
  wanted="$root $(cat "$root/setup.cfg" "$root/pyproject.toml" | cksum)"
  if [ -x "$venv/bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
    return
  fi
  # An environment that has moved still points at its old place.
  if ! { [ -x "$venv/bin/python" ] && [ "$(cat "$venv/made-for" 2>/dev/null)" = "$root" ]; }; then
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "swap-agents needs Python 3.11 or later. Set PYTHON to such an interpreter." >&2
      exit 2
    fi
    "$python" -m venv --clear "$venv" >&2
    echo "$root" >"$venv/made-for"
  fi
  echo "Installing swap-agents into $venv" >&2
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root$1" "${@:2}" >&2
  echo "$wanted" >"$stamp"
}
