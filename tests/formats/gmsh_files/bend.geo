// A quarter of the ring 1 < r < 2, in two parts of opposite orientation, with a point outside.
// With -3 it is extruded to z = 1. The inner arc is in two groups, the outer arc's has no name,
// and "cut" lies inside. generate.sh makes the meshes in bend/ from it.

DefineConstant[recombined = 0, solid = 0, layers = 0];

s = Sqrt(0.5);
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};  Point(3) = {s, s, 0};          Point(4) = {0, 1, 0};
Point(5) = {2, 0, 0};  Point(6) = {2 * s, 2 * s, 0};  Point(7) = {0, 2, 0};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};  Circle(3) = {5, 1, 6};  Circle(4) = {6, 1, 7};
Line(5) = {2, 5};  Line(6) = {3, 6};  Line(7) = {4, 7};
Curve Loop(1) = {5, 3, -6, -1};  Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6};  Plane Surface(2) = {2};
Transfinite Curve{1:7} = 2;
Transfinite Surface{1, 2};
If (recombined > 0)
  Recombine Surface{1:recombined};
EndIf

If (solid)
  If (layers)
    a[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
    b[] = Extrude {0, 0, 1} { Surface{2}; Layers{1}; Recombine; };
  Else
    a[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; };
    b[] = Extrude {0, 0, 1} { Surface{2}; Layers{1}; };
  EndIf
  Physical Surface("in", 1) = {a[2]};
  Physical Surface("way out", 2) = {b[3]};
  Physical Surface("inner", 3) = {a[5], b[2]};
  Physical Surface(4) = {a[3], b[4]};
  Physical Surface("cut", 5) = {a[4]};
  Physical Surface("arcs", 6) = {a[5], b[2], a[3], b[4]};
  Physical Volume("fluid", 1) = {a[1], b[1]};
  Physical Volume("first", 7) = {a[1]};
Else
  Physical Curve("in", 1) = {5};
  Physical Curve("way out", 2) = {-7};
  Physical Curve("inner", 3) = {1, 2};
  Physical Curve(4) = {3, 4};
  Physical Curve("cut", 5) = {6};
  Physical Curve("arcs", 6) = {1:4};
  Physical Surface("fluid", 1) = {1, 2};
  Physical Surface("first", 7) = {1};
  Physical Point("corner", 2) = {2};
EndIf
