"""What a model can answer: one recording's grade, or an exam's diagnosis."""

from typing import Literal

Target = Literal["grade", "diagnosis"]
GRADES = ("0", "1", "2", "3", "4")
