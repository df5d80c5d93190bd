"""The coefficients of the Dormand-Prince 5(4) pair, each row over the stages k1, k2 and so on.

From Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.5-6.
"""

STAGE_2 = (1 / 5,)
STAGE_3 = (3 / 40, 9 / 40)
STAGE_4 = (44 / 45, -56 / 15, 32 / 9)
STAGE_5 = (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)
STAGE_6 = (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)
NEW = (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)
ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
#: The quartic term that the dense output adds to the cubic through the step's ends.
BULGE = (
    -12715105075 / 11282082432,
    0.0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
