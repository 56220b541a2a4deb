"""Every number that the criteria use, with its source.

The MDS-UPDRS gives counts for interruptions, sizes for tremor, and no other number. "Judgement"
marks this project's own choice: it was not fitted to data, and no clinician has validated it.
"""

from kinescore.ml.motion import CycleTask

# Fewest interruptions in ten repetitions for grades 1, 2 and 3. Source: MDS-UPDRS 3.4-3.6.
INTERRUPTIONS_FOR_GRADE = (1, 3, 6)

# An interruption is a cycle this much longer than its neighbours, by both tests.
# Sources: the ratio is judgement; 0.2 s is the shortest interruption of Islam et al. 2023.
INTERRUPTION_RATIO = 1.5
INTERRUPTION_S = 0.2
# A freeze adds this much. Source: judgement, set long because one freeze alone makes grade 3.
FREEZE_S = 1.5

# Rates below which the grade is 1, 2, 3 and 4. Sources: 2.5 Hz is the slowest of the 11 healthy
# people in the data of Belić et al. 2023; the rest is judgement.
RATE_FOR_GRADE_HZ: dict[CycleTask, tuple[float, ...]] = {
    "finger_tapping": (2.5, 1.5, 1.0, 0.4),
    "hand_open_close": (1.5, 1.0, 0.6, 0.3),
    "pronation_supination": (1.5, 1.0, 0.6, 0.3),
}

# Amplitudes, as shares of a wide movement, below which the grade is 1, 2, 3 and 4. Without these,
# quick tiny taps would be normal. Source: judgement.
AMPLITUDE_FOR_GRADE = (0.4, 0.3, 0.2, 0.12)

# Shrinking that starts before these shares of the bout is "from the start" and "about halfway".
# Source: judgement.
DECREMENT_EARLY = 0.25
DECREMENT_HALFWAY = 0.6
# The least shrinkage that can support grades 1, 2 and 3. Source: judgement.
DECREMENT_FOR_GRADE_PERCENT = (25.0, 35.0, 45.0)

# Peak-to-peak tremor from which the grade is 1, 2, 3 and 4. Sources: 1, 3 and 10 cm are those of
# MDS-UPDRS 3.15-3.17; 0.1 cm, about the least that an examiner sees, is judgement.
TREMOR_FOR_GRADE_CM = (0.1, 1.0, 3.0, 10.0)
# A smaller tremor than that is still reported, and flagged, from here. Source: judgement.
FAINT_TREMOR_CM = 0.05
