"""Turn an analysis's rows into the checked Sample that its steps receive."""
