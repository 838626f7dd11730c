"""The mathematics, which takes arrays and returns frozen dataclasses.

It knows no plan, file or label. In its formulas, Y is the number at risk, d the number of events
and S the Kaplan-Meier curve. A row is a row of the data, and a cell is one distinct time of one
stratum. NE means not estimable.
"""
