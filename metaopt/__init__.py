"""metaopt"""
