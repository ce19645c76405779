// The square (2, 5) x (-1, 2) in two halves of opposite orientation, with a line between them and
// a point outside. Only the lid and the left half have tags, and that half has two.
// Each file beside this one is `gmsh -2 halves.geo -save_all` with the options in its name:
//   22, 41: -format msh22, -format msh41     binary: -bin     order2, order3: -order 2, -order 3
//   quads: -setnumber quads 1                parts: -part 2   parametric: -save_parametric
//   groups: without -save_all, and with -setnumber groups 1

DefineConstant[quads = 0, groups = 0];

Point(1) = {2, -1, 0};  Point(2) = {3.5, -1, 0};  Point(3) = {5, -1, 0};
Point(4) = {2, 2, 0};   Point(5) = {3.5, 2, 0};   Point(6) = {5, 2, 0};
Point(7) = {9, 9, 0};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {4, 5};  Line(4) = {5, 6};
Line(5) = {1, 4};  Line(6) = {2, 5};  Line(7) = {3, 6};
Curve Loop(1) = {1, 6, -3, -5};  Plane Surface(1) = {1};
Curve Loop(2) = {6, 4, -7, -2};  Plane Surface(2) = {2};
Transfinite Curve{1:4} = 2;
Transfinite Curve{5:7} = 3;
Transfinite Surface{1, 2};
If (quads)
  Recombine Surface{1, 2};
EndIf

Physical Curve("lid") = {3, 4};
Physical Surface("left") = {1};
Physical Surface("left again") = {1};
If (groups)
  Physical Surface("right") = {2};
EndIf
