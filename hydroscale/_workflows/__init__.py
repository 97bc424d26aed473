"""One small package for each command, in four groups: `fine`, `coarse`, `models` and `floods`.

In each, `api` is the public function, `options` what it is asked for, and `workflow` its stages in order.
"""
