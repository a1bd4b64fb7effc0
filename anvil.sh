#!/usr/bin/env bash
# From a fresh clone to a live local market. Arguments go to `fairbook dev`.
set -euo pipefail
root=$(dirname "$0")
"$root/scripts/setup"
exec "$root/.venv/bin/fairbook" dev "$@"
