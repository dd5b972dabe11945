"""A mode whose rate m may be complex, so that it turns as it decays, seen at instants or as means over the steps.

Everything here works at unit step and unit noise. A rate of m·h and a factor σh^H give any other.
"""
