Maximize
 gain: 5 x + 4 y + 3 w
Subject To
 room: 2 x + 3 y + w <= 5
 time: 4 x + y + 2 w <= 7
 least: x + y >= 2
Bounds
 x <= 2
 y <= 1
 w <= 3
General
 x y w
End
