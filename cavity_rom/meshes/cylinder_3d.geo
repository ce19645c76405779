// Schäfer and Turek's duct, (0, 2.5) x (0, 0.41) x (0, 0.41), with a cylinder of diameter 0.1 along
// z at (0.5, 0.2): the plane mesh, with a longer inlet, extruded to curved hexahedra.
// gmsh -3 cylinder_3d.geo -o cylinder_3d.msh

behind = 2;
wake = 4;
stretching = 1.9;
Include "cylinder.geo";
Delete Physicals;

Translate {0.3, 0, 0} { Point{2:14:4, 3:15:4, 4:16:4, 20:24}; }
Transfinite Curve{101:113:4} = 3 Using Progression 0.5;
Extrude {0, 0, 0.41} { Surface{:}; Layers{{1, 1, 1, 1}, {0.15, 0.5, 0.85, 1}}; Recombine; }
Mesh.ElementOrder = 3;

e = 1e-6;
inlet[] = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
outlet[] = Surface In BoundingBox{2.5 - e, -1, -1, 2.5 + e, 1, 1};
body[] = Surface In BoundingBox{0.44, 0.14, -1, 0.56, 0.26, 1};
walls[] = Abs(CombinedBoundary{ Volume{:}; });
walls[] -= {inlet[], outlet[], body[]};

Physical Surface("inlet", 1) = inlet[];
Physical Surface("outlet", 2) = outlet[];
Physical Surface("walls", 3) = walls[];
Physical Surface("cylinder", 4) = body[];
Physical Volume("fluid", 5) = Volume{:};
