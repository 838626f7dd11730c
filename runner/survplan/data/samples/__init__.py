"""From an analysis's rows to the checked Sample that its steps receive."""
