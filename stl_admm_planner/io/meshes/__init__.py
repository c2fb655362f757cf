"""One reader for each mesh format.

General mesh libraries skip what they cannot draw, and a skipped wall is flown through. These
readers look only at positions, faces and placement, and refuse what they cannot keep.
"""
