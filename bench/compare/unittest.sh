#!/bin/bash
exec python3 -B -m unittest "$@"
