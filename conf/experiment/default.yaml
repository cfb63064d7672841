# @package _global_
# The values of config.yaml, unchanged.
{}
