"""Charts as inline SVG. Colours and strokes are classes, which the stylesheet defines."""
