"""`make paper`: the evaluation of the AEGIS paper, from compiled plans. See docs/paper.md."""
