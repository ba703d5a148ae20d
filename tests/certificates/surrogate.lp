\ The instance of surrogate.proof: a covering problem whose upper bounds follow from its objective.
Minimize
 cost: 17 a + 23 b + 19 c + 29 d + 13 e
Subject To
 first: 7 a + 3 b + 5 c + 11 d + 2 e >= 14
 second: 2 a + 9 b + 6 c + 4 d + 5 e >= 17
 third: 5 a + 7 b + 3 c + 8 d + 4 e >= 19
General
 a b c d e
End
