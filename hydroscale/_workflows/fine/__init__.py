"""Commands on the fine grid: `derive`, `accumulate`, `check` and `validate`, and the `.hydro` accessor."""
