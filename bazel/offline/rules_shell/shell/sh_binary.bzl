"""Stands in for rules_shell under WORKSPACE, where the shell rules are still built in."""

def sh_binary(**attrs):
    native.sh_binary(**attrs)  # buildifier: disable=native-sh-binary
