Maximize
 gain: 4 x - 13 y + 2 a + 3 b
Subject To
 ratio: 3 x - 10 y + a + 2 b <= 0
 either: a + b <= 1
Bounds
 0 <= x <= 12
 0 <= y <= 4
Generals
 x y
Binaries
 a b
End
