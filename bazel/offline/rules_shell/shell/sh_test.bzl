"""Stands in for rules_shell under WORKSPACE, where the shell rules are still built in."""

def sh_test(**attrs):
    native.sh_test(**attrs)  # buildifier: disable=native-sh-test
